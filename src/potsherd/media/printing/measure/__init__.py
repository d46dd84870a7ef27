"""From sheets of measurements and from pictures to the layers of broken pieces."""
