"""What `.ci/windows` asserts of the built installer, under Wine."""
