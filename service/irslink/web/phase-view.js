// A phase map on a canvas, which can be dragged and zoomed down to single elements.

const LARGEST_CELL_PX = 120;
// A cyclic scale, as 0 and 2π are the same phase.
const COLOURS = Uint32Array.from({ length: 256 }, (_, level) => {
  const turn = (2 * Math.PI * level) / 256, light = 128 - 85 * Math.cos(turn), hue = Math.sin(turn);
  const [red, green, blue] = [light - 62 * hue, light - 4 * hue, light + 62 * hue + 12].map((value) => Math.max(0, Math.min(255, value)));
  return (255 << 24) | (blue << 16) | (green << 8) | red;
});

function painted(canvas, width, height, colourAt) {
  const image = new ImageData(width, height), pixels = new Uint32Array(image.data.buffer);
  for (let i = 0; i < pixels.length; i++) pixels[i] = colourAt(i);
  Object.assign(canvas, { width, height }).getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

export class PhaseView {
  constructor(canvas, key, note) {
    Object.assign(this, { canvas, note, map: null });
    painted(key, 256, 1, (i) => COLOURS[i]);
    canvas.addEventListener("wheel", (event) => {
      event.preventDefault();
      this.zoom(event.deltaY < 0 ? 1.4 : 1 / 1.4, event.offsetX, event.offsetY);
    }, { passive: false });
    canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
    canvas.addEventListener("pointermove", (event) => this.point(event));
    new ResizeObserver(() => this.fit()).observe(canvas);
  }

  /** From the bytes of an npy file. The zoom stays while the size does. */
  show(bytes) {
    const start = 10 + new DataView(bytes).getUint16(8, true);
    const [rows, columns] = new TextDecoder().decode(bytes.slice(10, start)).match(/\((\d+), (\d+)\)/).slice(1).map(Number);
    const phases = new Float32Array(bytes, start), same = this.map?.rows === rows && this.map.columns === columns;
    const image = painted(document.createElement("canvas"), columns, rows, (i) => COLOURS[Math.floor((phases[i] * 128) / Math.PI) & 255]);
    this.map = { rows, columns, phases, image };
    this.note.textContent = `${columns} × ${rows} elements`;
    same ? this.draw() : this.fit();
  }

  clear(reason) {
    this.map = null;
    this.note.textContent = reason;
    this.canvas.width = 0;
  }

  get fitPx() {
    return Math.min(this.canvas.clientWidth / this.map.columns, this.canvas.clientHeight / this.map.rows);
  }

  fit() {
    if (!this.map) return;
    Object.assign(this, { cellPx: this.fitPx, left: 0, top: 0 });
    this.draw();
  }

  zoom(factor, x = this.canvas.clientWidth / 2, y = this.canvas.clientHeight / 2) {
    if (!this.map) return;
    const cellPx = Math.max(this.fitPx, Math.min(this.cellPx * factor, LARGEST_CELL_PX)), change = cellPx / this.cellPx;
    Object.assign(this, { cellPx, left: x - (x - this.left) * change, top: y - (y - this.top) * change });
    this.draw();
  }

  point(event) {
    if (!this.map) return;
    if (event.buttons) {
      this.left += event.movementX;
      this.top += event.movementY;
      this.draw();
    }
    const { rows, columns, phases } = this.map;
    const column = Math.floor((event.offsetX - this.left) / this.cellPx), row = Math.floor((event.offsetY - this.top) / this.cellPx);
    if (column >= 0 && column < columns && row >= 0 && row < rows) {
      this.note.textContent = `row ${row}, column ${column}: ${phases[row * columns + column].toFixed(3)} rad`;
    }
  }

  draw() {
    const { canvas, cellPx, map: { rows, columns, phases, image } } = this, width = canvas.clientWidth, height = canvas.clientHeight;
    const held = (offset, size, room) => (size <= room ? (room - size) / 2 : Math.min(0, Math.max(offset, room - size)));
    this.left = held(this.left, columns * cellPx, width);
    this.top = held(this.top, rows * cellPx, height);
    Object.assign(canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio }).dataset.cellPx = cellPx;
    const context = Object.assign(canvas.getContext("2d"), { imageSmoothingEnabled: cellPx < 1, imageSmoothingQuality: "high" });
    context.scale(devicePixelRatio, devicePixelRatio);
    context.drawImage(image, this.left, this.top, columns * cellPx, rows * cellPx);
    if (cellPx < 34) return;
    Object.assign(context, { font: "11px system-ui", textAlign: "center", textBaseline: "middle" });
    for (let row = Math.max(0, Math.floor(-this.top / cellPx)); row < rows && this.top + row * cellPx < height; row++) {
      for (let column = Math.max(0, Math.floor(-this.left / cellPx)); column < columns && this.left + column * cellPx < width; column++) {
        const phase = phases[row * columns + column];
        context.fillStyle = Math.cos(phase) > 0 ? "#fff" : "#000";
        context.fillText(phase.toFixed(2), this.left + (column + 0.5) * cellPx, this.top + (row + 0.5) * cellPx);
      }
    }
  }
}
