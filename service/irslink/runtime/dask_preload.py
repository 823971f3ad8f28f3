"""For `dask worker --preload irslink.runtime.dask_preload`: the worker joins the cluster warm."""

from irslink.runtime.tasks import warm_up


def dask_setup(worker: object) -> None:
    warm_up()
