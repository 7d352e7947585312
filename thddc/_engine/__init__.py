"""The method's steps, made fast and safe."""
