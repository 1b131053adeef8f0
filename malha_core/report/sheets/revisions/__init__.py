"""The sheets that go with a planner's input workbook when a command checks or revises it."""
