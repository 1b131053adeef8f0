"""Of plans that cost the same, the one whose road, rail and barge volumes are even and round.

A free lane has many equally cheap schedules, and the search returns any of them. Here every sized lot and downgrade
stays as it is, and only the volumes of the free lanes in use change:

| Module | Job |
|---|---|
| `margins` | How far each stock may move without breaking a rule, and what it pays on the way |
| `volumes` | The volumes, the days on which each may change, and the limits that they share |
| `program` | The linear program that puts a small price on each change from one day to the next |
| `rounding` | Round volumes, whose errors do not add up |

`methods/evening.py` runs them.
"""
