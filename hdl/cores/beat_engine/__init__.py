"""What `beatcodec` and `shape` share. It is not a core.

Both are programs for the engine, which feed a QRS detector and match each beat with templates. A monitor that has both
runs them on one engine.
"""
