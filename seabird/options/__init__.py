"""One record of options for each command.

A record is the only place where an option's default, range and help are written. The command line
makes its flags from it, the Python method its keywords, and the engine reads it. Nothing here may
import numpy, so that `seabird --help` stays quick.
"""
