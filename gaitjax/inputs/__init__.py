"""What a network reads. An input is one file here, and one row of `INPUTS`.

`features/` has the hand-made features of the methods that read no windows.
"""

# By the name that `window.input` gives. They are imported on demand, as they need JAX.
INPUTS = {
  "windows": "windows:ForceWindows",
  "strides": "strides:Strides",
  "residual": "residual:Residual",
  "worn": "worn:WornWindows",
}
