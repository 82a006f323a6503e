"""How to run a method: shapes, launches, devices and compiled programs. It knows no method."""

# Names the folder of `program_cache`. It stands here so that it can be set without loading JAX.
PROGRAM_CACHE_VARIABLE = "TANDEMJAX_PROGRAM_CACHE"
