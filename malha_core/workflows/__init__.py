"""The work behind the commands, from the planner's files to the file that is handed back.

A workflow reads a workbook, calls the packages below it, keeps to a time limit and saves what they produce. It knows
nothing of the command line. This module imports none of them, so that a command loads only the libraries that it uses.
"""
