"""The code behind ``pgmpy_lingam.plot``."""
