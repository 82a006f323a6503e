"""Host loops: the two methods, and the batching that runs many settings together."""

# Names the folder of `program_cache`. It stands here so that it can be set without loading JAX.
PROGRAM_CACHE_VARIABLE = "TANDEMJAX_PROGRAM_CACHE"
