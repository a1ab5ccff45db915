"""Every form of event tree behind one lazy interface."""
