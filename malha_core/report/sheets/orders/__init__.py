"""The workbooks of orders that go to each place and to the ships. They show no money."""
