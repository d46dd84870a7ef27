"""G-code for a square tower, with the comments that PrusaSlicer writes."""


def tower(layers=260, extra=""):
    lines = ["; layer_height = 0.2", "; nozzle_diameter = 0.4", "G90", "M83", "G28", "G1 X0 Y0 F3000"]
    for layer in range(1, layers + 1):
        lines += [";LAYER_CHANGE", f";Z:{layer / 5:g}", ";HEIGHT:0.2", f"G1 Z{layer / 5:g} F600"]
        lines += [";TYPE:External perimeter", ";WIDTH:0.45", "G1 F1200"]
        lines += [f"G1 X{x} Y{y} E.3385" for x, y in ((10, 0), (10, 10), (0, 10), (0, 0))]
        lines += [extra] * (bool(extra) and layer == 50)
    return "\n".join([*lines, "M84", ""]).encode()
