// Draws the plots of a report from the data inside it.
{
  const { study, scenario, result, mirror } = JSON.parse(document.getElementById("data").textContent);
  const parent = document.getElementById("plots");
  const wide = (id, title) => {
    const plot = Plots.card(parent, id, title);
    plot.parentElement.classList.add("wide");
    return plot;
  };
  ({
    "link-budget": () => Plots.budget(parent, scenario, result, mirror),
    passes: () => Plots.passes(wide("plot-passes", "Passes"), result.passes),
    orientation: () => Plots.orientation(wide("plot-orientation", "Improvement by orientation"), result, scenario.geometry.surface),
    channel() {
      const { lag_s, gain_db } = result.power_delay_profile;
      Plots.response(Plots.card(parent, "plot-response", "Frequency response"), result);
      Plots.curve(Plots.card(parent, "plot-profile", "Power-delay profile"), lag_s.map((lag) => lag * 1e6), gain_db, "lag (µs)", "gain (dB)");
    },
    "phase-map"() {
      const image = Object.assign(new Image(), { src: `data:image/png;base64,${result.png}`, alt: "Phase map" });
      wide("plot-map", "Phases, from black at 0 to white at 2π").replaceWith(image);
    },
    "phase-schedule"() {
      for (const [index, across] of [[1, "x"], [2, "y"]]) {
        const slopes = result.coefficients.map((frame) => frame[index]);
        Plots.curve(Plots.card(parent, `plot-${across}`, `Phase slope in ${across}`), result.time_s, slopes, "time (s)", "cycles per metre");
      }
    },
  })[study]();
}
