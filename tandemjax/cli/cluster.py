"""The connection behind `--scheduler`."""

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from tandemjax.checks import InputError, show

_CONNECT_SECONDS = 10


@contextmanager
def connected(address: Any) -> Iterator[Any]:
    if address is None:
        yield None
        return
    if not isinstance(address, str) or not address:
        raise InputError(
            f"scheduler must be an address such as tcp://node:8786, got {show(address)}"
        )
    try:
        from distributed import Client, KilledWorker
    except ImportError as error:
        raise InputError("scheduler needs Dask: install the extra tandemjax[dask]") from error
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        cause = str(error).partition("\n")[0]
        if address.startswith(("tls://", "wss://")) and isinstance(error, TypeError):
            cause = "TLS needs its certificates in Dask's configuration, under distributed.comm.tls"
        raise InputError(f"cannot reach a Dask scheduler at {address}: {cause}") from error
    from tandemjax.sweeping.executors import checked_cluster

    with client:
        try:
            yield checked_cluster(client)
        except (KilledWorker, CancelledError) as error:
            raise ConnectionError(f"the cluster at {address} lost the work: {error!r}") from error
