"""The arrays that the compiled search works on.

`first_x` and `last_x` delimit a half-open run of rows in the table of `x`s. Volumes are in m³, money in R$ and times in
days. A block is eight consecutive days, which are priced together.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

Array = Any
"""A numpy array or record whose fields compiled code reads as attributes."""

NONE = -1
MAX_EDITS = 48
"""The most lots that one move may add, and the most that it may remove."""
MAX_RAMPS = 256
"""The most changes of stock that one move may stage. A shipment makes two."""
MAX_VOYAGES = 6
"""The most voyages that one move may change."""
MINUTES = 1440.0
"""The minutes in a day. Departures on pipes fall on whole minutes."""

LOADING, UNLOADING = 0, 1
"""The two ends of a lot, as values of a field or an argument named `incoming`."""
PHYSICAL_MIN, OPERATIONAL_MIN, OPERATIONAL_MAX, PHYSICAL_MAX, OPERATIONAL_PENALTY, PHYSICAL_PENALTY = range(6)
"""The kinds of row in `State.limits`."""
LIMIT_KINDS = 6
ABOARD, GOING_ON, FIRM_RETURN, RETURNS = range(4)
"""What `room` holds for the lots that cross a convoy's arc together: their m³, the m³ that go on by the same fleet, the
days back for the firm lots that end there, and from RETURNS on how many new lots end there with each time back."""

INDEX = COUNT = FLAG = "i8"
REAL = "f8"


def _record(**fields: str) -> np.dtype[np.void]:
    """A record type with these fields, the reals first."""
    return np.dtype(sorted(fields.items(), key=lambda field: field[1] != REAL), align=True)


# The problem

LANE = _record(
    origin=INDEX,  # node
    destination=INDEX,  # node
    first_option=INDEX,
    last_option=INDEX,
    first_sibling=INDEX,  # the lanes of the same route, this one included
    last_sibling=INDEX,
    row=INDEX,  # a free lane's row in the tables of free volumes; NONE for a lane of sized lots
    itinerary=INDEX,  # of a lane of sized lots on shared vehicles; else NONE
    steadiness=INDEX,  # its row in `change_shares`
    piped=FLAG,
    downgrade=FLAG,
    charged=FLAG,  # a free lane with a fixed cost
    active=FLAG,  # this core may change it
    temperature=REAL,  # the share of the temperature for a move that starts on it
    attention=REAL,  # the chance that a lot of it, once drawn, is kept as the start of a move
    tiny_volume=REAL,  # a free shipment under this volume is not worth a line of the schedule
)
OPTION = _record(  # One lot size of a lane.
    lane=INDEX,
    first_crossing=INDEX,
    last_crossing=INDEX,
    first_draw=INDEX,
    last_draw=INDEX,
    first_outage=INDEX,
    last_outage=INDEX,
    first_boarding=INDEX,
    last_boarding=INDEX,
    first_duty=INDEX,
    last_duty=INDEX,
    first_earlier=INDEX,  # its lots in the earlier schedule
    last_earlier=INDEX,
    volume=REAL,
    notice=REAL,  # its earliest departure
    sending=REAL,  # how long it sends, from its departure
    lag=REAL,  # from its departure until it starts to be received
    receiving=REAL,  # how long it is received
)
CROSSING = _record(  # A lot in a pipe. Times count from its departure.
    pipe=INDEX,
    forward=FLAG,
    enters=REAL,  # its head enters
    pumped=REAL,  # its tail enters
    cleared=REAL,  # its tail leaves
)
DRAW = _record(  # What a lot takes from a limit; see `shared_limits.Draw`.
    base=INDEX,  # in `room`
    daily=FLAG,  # the limit is by day, and not by month
    per_lot=FLAG,  # the lot takes one unit, and not its volume
    offset=REAL,  # from the departure to the moment that counts
)
OUTAGE = _record(low=REAL, high=REAL)  # An open interval of forbidden departures.
POOL = _record(  # A volume by day that counts in whole vehicles; see `shared_limits.Pool`.
    base=INDEX,  # of its m³ by day, in `room`
    days=COUNT,
    first_draw=INDEX,  # the limits that each vehicle takes one unit from
    last_draw=INDEX,
    first_fare=INDEX,  # none for a pool at a terminal
    last_fare=INDEX,
    first_rider=INDEX,
    last_rider=INDEX,
    rider_limit=INDEX,
    capacity=REAL,  # of one vehicle
)
BOARDING = _record(
    pool=INDEX,
    fare=INDEX,  # the vehicle's price for this lot's product; NONE at a terminal
    offset=REAL,  # from the departure until the lot joins the pool
)
ITINERARY = _record(  # A route on shared vehicles, seen as the path of a whole voyage.
    first_lane=INDEX,
    last_lane=INDEX,
    first_leg=INDEX,
    last_leg=INDEX,
    first_similar=INDEX,  # other itineraries, the most alike first
    last_similar=INDEX,
    origin=INDEX,  # place
    destination=INDEX,  # place
    arcs=COUNT,
    capacity=REAL,  # of its smallest vehicle
    duration=REAL,
)
LEG = _record(  # A route that follows a stretch of an itinerary.
    itinerary=INDEX,  # that route's own
    offset=REAL,  # whole days from the voyage's departure to the leg's
)
DUTY = _record(  # A lot on one arc of a fleet. Times count from its departure.
    fleet=INDEX,
    convoy=INDEX,  # NONE where each lot has a vehicle of its own
    goes_on=FLAG,  # its next arc is of the same fleet
    boarded=REAL,  # it came aboard, here or on an arc before
    enters=REAL,
    leaves=REAL,
    round_trip=REAL,  # the days from `boarded` until a vehicle that carried it alone is back
)
CONVOY = _record(  # An arc of a fleet with shared vehicles. Lots that enter and leave it on the same days go together.
    base=INDEX,  # in `room`, by (day of entering, days on the arc, ABOARD and what follows it)
    shortest_stay=COUNT,  # in days on the arc
    stays=COUNT,
    shortest_return=COUNT,  # in days back
    returns=COUNT,
    capacity=REAL,  # of one vehicle
)
EDIT = _record(option=INDEX, time=REAL)  # A lot and its departure.
EARLIER = _record(  # A sized lot of the earlier schedule.
    option=INDEX,
    next_aboard=INDEX,  # the next lot of its voyage, in a ring
    time=REAL,
)

# The plan

NODE = _record(  # A product at a place.
    place=INDEX,
    first_in=INDEX,  # its sized lanes in, in `node_lanes`
    last_in=INDEX,
    first_out=INDEX,  # its sized lanes out
    last_out=INDEX,
    first_free=INDEX,  # its free lanes, both ways
    last_free=INDEX,
    first_tank=INDEX,  # in `node_tanks`
    last_tank=INDEX,
    first_visit=INDEX,
    last_visit=INDEX,
    visit_limit=INDEX,
    touch=INDEX,  # its row in `touches`, or NONE if the staged move leaves it alone
    free_share=REAL,  # the chance that a step of a chain here uses a free lane
    under_way=REAL,  # what new lots have yet to deliver here when the horizon ends
)
TANK = _record(
    first_member=INDEX,
    last_member=INDEX,
    first_block=INDEX,  # the blocks in which it has a penalty, and later ones in which R9 or R10 could be broken
    last_block=INDEX,
    touch=INDEX,  # its row in `tank_touches`, if that row names this tank
    guarded=FLAG,  # R9 and R10 hold here
    target=FLAG,  # it stands for a closing target
    guide=FLAG,  # its penalty steers the search, and is no part of the cost
    operational=REAL,  # the share of the operational penalty that counts now
    physical=REAL,  # the share of the physical penalty that counts now
    guard=REAL,  # R$ per m³ of `breach`
    breach=REAL,  # by how much the loaded plan breaks R9 and R10 here
)
PIPE = _record(
    first_booking=INDEX,
    last_booking=INDEX,
    booking_limit=INDEX,
    longest=REAL,  # the longest time that any lot stays in it
)
FLEET = _record(
    base=INDEX,  # of its vehicles in use by day, in `room`
    first_sailing=INDEX,
    last_sailing=INDEX,
    sailing_limit=INDEX,
    hire=REAL,  # the price of one more vehicle for a day
    longest=REAL,  # the longest round trip
)
LOT = _record(
    option=INDEX,
    position=INDEX,  # in `movable`; NONE for a lot that this core may not change
    removed=FLAG,  # by the staged move
    time=REAL,  # of departure
)
VISIT = _record(  # A movable lot at one of its two nodes.
    lot=INDEX,
    incoming=FLAG,
    time=REAL,  # the middle of its receiving if `incoming`, else of its sending
)
BOOKING = _record(  # A lot in a pipe. Times count from the horizon's start.
    lot=INDEX,  # NONE for a committed or pinned lot
    pipe=INDEX,
    forward=FLAG,
    time=REAL,  # its head enters
    pumped=REAL,
    cleared=REAL,
)
RIDER = _record(lot=INDEX, time=REAL)  # A movable lot on an arc's shared vehicles, and the day when it enters.
SAILING = _record(lot=INDEX, time=REAL)  # A movable lot, and the day when it boards the first fleet on its route.
STATUS = _record(
    days=COUNT,
    blocks=COUNT,  # of the horizon and, where R9 and R10 hold, of the days after it on which a lot may still move
    first_day=INDEX,  # lots that depart from this day on may change,
    last_day=INDEX,  # up to but not including this one
    last_block=INDEX,  # moves are priced up to this block
    movable=COUNT,
    spare=COUNT,
    nodes=COUNT,  # in `active_nodes`
    free_lanes=COUNT,  # in `active_free_lanes`
    flow_base=INDEX,  # where the free volumes start in `room`
    steady_days=COUNT,  # a change to the earlier schedule has a price on these first days
    executable=FLAG,  # R9 and R10 hold
    valued=FLAG,  # `worth` counts
    cost=REAL,  # the weighted cost that the search lowers, kept up to date by each move
    true_cost=REAL,  # the loaded plan's cost, with no weights
    guidance=REAL,  # what the guides charge the loaded plan
    changes=REAL,  # the `change_shares` of the lots that the loaded plan has added, less those of the lots kept
    change_price=REAL,  # the price of a whole change
    overload=REAL,  # how many times its share of a vehicle an m³ above the last full one pays, up to a whole vehicle
    volume=REAL,  # the volume of a typical lot
    tolerance=REAL,  # m³ that count as none
    nominal=REAL,  # a small price on each free shipment, which keeps plans tidy and is no part of `cost`
)
RANDOM = np.dtype([("state", "u8")])

# The staged move

RAMP = _record(  # A steady change of one node's stock.
    previous=INDEX,  # the node's ramp before this one, or NONE
    incoming=FLAG,
    begin=REAL,
    slope=REAL,  # 1 / its duration
    volume=REAL,  # signed
    lots=REAL,  # how many lots more are loading or unloading meanwhile
    size=REAL,  # of such a lot
)
TOUCH = _record(  # A node that the move changes.
    node=INDEX,
    ramp=INDEX,  # its latest
    first_block=INDEX,
    last_block=INDEX,
    net=REAL,  # the volume left over once every ramp has ended
    under_way=REAL,  # what it adds to the node's `under_way`
    time=REAL,  # of its latest ramp
)
TANK_TOUCH = _record(tank=INDEX, first_block=INDEX, last_block=INDEX)
UNDO = _record(index=INDEX, value=REAL)  # An earlier value of `room`.
VOYAGE = _record(itinerary=INDEX, time=REAL)
CARGO = _record(  # A lot of a voyage that a move is rearranging.
    voyage=INDEX,
    lot=INDEX,  # what it was before the move, or NONE
    lane=INDEX,
    option=INDEX,  # its size once chosen, or NONE for no lot
    time=REAL,
    volume=REAL,  # what it should carry, before rounding to a size
)
MOVE = _record(
    lot=INDEX,  # the lot that the move starts from
    removed=COUNT,  # this and the next eight count the rows in use of the tables so named
    added=COUNT,
    pending=COUNT,
    ramps=COUNT,
    touches=COUNT,
    tank_touches=COUNT,
    undos=COUNT,
    voyages=COUNT,
    cargo=COUNT,
    failed=FLAG,
    steps=COUNT,  # of a chain that may follow
    transport=REAL,  # what it adds to the freight and the hire
    steering=REAL,  # what it adds in prices that only steer the search: tolls, worth and soft vehicle limits
    changes=REAL,  # what it adds to `status.changes`
    nominal=REAL,  # what it adds in nominal prices
    threshold=REAL,  # the most that it may add and be accepted
    change=REAL,  # what it adds to `status.cost`, once priced
)
TUNING = _record(  # Each is explained in `search.tuning`.
    **dict.fromkeys(("long_push", "pushes", "nearest", "small_shift", "large_shift", "retime_reach", "retime"), REAL),
    **dict.fromkeys(("close_cycle", "new_lot_reach", "resize_step", "anew_step", "divert_step"), REAL),
    **dict.fromkeys(("chain_steps", "free_steps", "voyage_steps", "refocus", "trim", "top_up"), REAL),
)


class State(NamedTuple):
    """All that one core's search reads and writes. A table's rows have the record type of the same name above."""

    # The problem
    period: Array
    day_ends: Array
    lanes: Array
    options: Array
    prices: Array
    """The price of a lot, by (option, period)."""
    unit_prices: Array
    """The price of an m³, by (free row, period)."""
    flow_limit: Array
    """The most that a free lane may carry, by (free row, day). It is 0 on a closed day."""
    crossings: Array
    draws: Array
    outages: Array
    boardings: Array
    fares: Array
    """By (fare, day): the price of a vehicle. A pool has a fare for each price that its products pay."""
    fare_counts: Array
    """By fare: where its number of lots by day starts in `room`."""
    duties: Array
    convoys: Array
    own_vehicles: Array
    """By (fleet, day): how many vehicles may be in use before any is hired."""
    itineraries: Array
    legs: Array
    similar: Array
    node_lanes: Array
    node_tanks: Array
    members: Array
    profile: Array
    """By (tank, block): the row of `limits`."""
    limits: Array
    """By (profile, kind, day of block): the four limits from lowest to highest, then the two penalties."""
    idle: Array
    """By (node, day): the stock with the firm lots alone."""
    firm_bookings: Array
    earlier: Array
    """The earlier schedule's sized lots, by option."""
    earlier_flows: Array
    """The earlier schedule's free volumes, by (free row, steady day)."""
    change_shares: Array
    """By (a lane's `steadiness`, steady day): how much of a whole change it is to add or drop a lot."""
    worth: Array
    """By (node, day): the part of the value of one more m³ that soft penalties no longer express."""
    tolls: Array
    """By index of `Network.room`: a price on a monthly limit, which is 0 except while the search is hot."""
    # The plan
    nodes: Array
    tanks: Array
    pipes: Array
    pools: Array
    fleets: Array
    lots: Array
    movable: Array
    spare: Array
    visits: Array
    """Each node's movable lots, by time."""
    bookings: Array
    """Each pipe's lots, by time."""
    riders: Array
    """Each pool's movable lots, by day."""
    sailings: Array
    """Each fleet's movable lots, by day."""
    stock: Array
    handling: Array
    """By (node, incoming, day): how many new lots load, or unload. Empty unless R9 and R10 hold."""
    tank_cost: Array
    """The weighted penalties of the plan, by (tank, block)."""
    room: Array
    """What is left of each limit, then what pools, convoys and fleets carry, then each (free row, day)'s volume."""
    active_nodes: Array
    active_free_lanes: Array
    status: Array
    random: Array
    # The staged move
    move: Array
    removed: Array
    added: Array
    pending: Array
    ramps: Array
    touches: Array
    tank_touches: Array
    undos: Array
    voyages: Array
    cargo: Array
    tuning: Array
