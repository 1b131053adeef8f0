import os

os.environ["MALHA_STRICT"] = "1"  # A fault that Malha would work round for a planner fails a test, in any process.
