"""Host loops: the two methods, and the batching that runs many settings together."""
