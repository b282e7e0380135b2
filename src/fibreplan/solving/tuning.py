"""The numbers that steer `auto` and `decompose`. They decide speed and nearness, and no bound's truth rests on them.

They were chosen on the problems of `benchmarks/`. `kernel/__init__.py` explains the words.
"""

# --- Work, which is counted and not timed so that plans repeat

SECOND = 1_000_000_000  # the work that takes about a second
CLOCK_INTERVAL = SECOND // 10  # the clock is read after at most this much
# Estimates of the work that Python does around a call of the kernel.
TREE_OVERHEAD, GROW_OVERHEAD, ROUNDING_OVERHEAD, NEIGHBOURHOOD_OVERHEAD = 200_000, 20_000, 60_000, 500_000
# HiGHS's work for each variable: to build the model, for a round of cuts or heuristics, and for a node.
HIGHS_MODEL_WORK, HIGHS_ROUND_WORK, HIGHS_NODE_WORK = 50_000, 8_000, 800
HIGHS_BASE_SIZE = 300  # the work that any model takes counts as this many more variables
# In a race the trees are small, and their work takes longer: by this factor, and by this much for each run.
SMALL_TREE_FACTOR, RUN_OVERHEAD = 2, 300_000

# --- Small problems (methods.py, race.py)

EXACT_SIZE = 30  # up to this many areas times periods, `auto` is `exact`
TINY_SIZE = 80  # and up to this many, the relaxation does without the kernel,
WIDE_GAP = 0.005  # and `exact` leads the race for a gap as wide as this
EXACT_HEAD_START, DECOMPOSE_HEAD_START = 3 * SECOND, 3 * SECOND // 10
MOST_LEAD = SECOND // 10  # a method that is so far ahead waits for the other
EXACT_WORK = 15 * SECOND  # after this `exact` gives up
SEARCHES = 6  # all the searches of `decompose` take about this many times the work of one

# --- The relaxation (decompose/relaxation.py, groups.py)

RELAXATION_GAP_SHARE = 0.05  # how much of the gap that was asked for it may leave open
LOOSEST_RELAXATION = 1e-5  # the most that it ever does
RELAXATION_TIME_SHARE = 0.7  # of the time limit
RELAXATION_ROUNDS = 1000
SMOOTHING = 0.6  # the weight of the best prices so far in those that are tried next
GROUPS, GROUPS_PER_REGIONAL_ROW = 48, 0.5
KEPT_COLUMNS_PER_ROW, LEAST_KEPT_COLUMNS = 4, 2000  # in the master
SPARE_COLUMNS = 1.3  # it drops some when it has this many times as many
SAMPLE_AREAS = 1500  # a problem five times as large takes its first prices from a sample of about this many
SAMPLE_GAP = 1e-3
# Missing a whole hard row costs this many times all the building there is to do: at first, and at most.
FIRST_PENALTY, MAX_PENALTY = 10.0, 1e8
PENALTY_GROWTH = 30

# --- The rounds of the search (decompose/refinement.py)

REGIONAL_ROUNDS = (1, 2, 4, 8)  # the seconds of work in each, region by region
WHOLE_ROUNDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.2, 1.6, 2.0)  # and for all areas together
SIDE_WORK = SECOND  # for each search of a side question, in all its rounds
PATIENCE = 0.4  # the latter go on at least to this round
RACE_START, RACE_END = 0.1, 0.4  # the rounds in which two rules for branching race
# A search has stalled when a round closes less than this share of the gap,
REGIONAL_PROGRESS, WHOLE_PROGRESS = 0.2, 0.04
# or when less gap than this is left: after each regional round, and for each second of another.
REGIONAL_LEAST_GAPS, WHOLE_LEAST_GAP = (4e-4, 3e-3, 5e-3, 5e-3), 2.5e-4
LOOSE_GAP = 0.005  # one above this is worth any search that might close it
# With regional rows, all areas are searched together if the first node takes at most these seconds.
ROOT_SECONDS, LOOSE_ROOT_SECONDS = 1, 40
PRICE_ROUNDS = 6  # the national prices move at most so often in a regional round,
PRICE_PROGRESS = 0.02  # and not once two moves have closed less than this share of the gap,
PRICE_PROMISE = 0.05  # or the next promises less than this share
SOLVER_ARCS = 2500  # the integer solver gets what is left if that has at most so many arcs,
SOLVER_WORK, LEAST_SOLVER_NODES = 200_000, 20  # and may take this many nodes times arcs

# --- The `shortfall` objective (decompose/method.py)

COST_WEIGHT = 0.004  # all the money there is to spend first weighs as much as this share of the goals
COST_GAP = 10  # the cost is lowered to within this many times the gap
HARD_GOALS_TIME_SHARE = 0.7  # of the time limit, for trying to meet every goal
FEW_AREAS = 40  # up to here the integer solver has the last word on the cost
MANY_AREAS = 2000  # from here the relaxation's own cost is taken as the least

# --- Regions (decompose/regions.py)

# The share by which a national price may move: in the first round at least and at most, and after a success or not.
LEAST_FIRST_STEP, MOST_FIRST_STEP = 0.001, 0.02
STEP_GROWTH, STEP_SHRINKAGE = 1.5, 2.5
FITTING_STEP = 0.003  # the same while a region fits itself to the others
REPAIR_PASSES = 7  # over the regions, to mend the national rows
REPAIR_STEP_GROWTH, BROKEN_STEP_GROWTH = 1.5, 3  # in each third of a pass, for a row that holds and one that does not
# Of the work for a bound, this share is spread evenly, and each of a few later shares goes by the regions' gaps.
EVEN_WORK_SHARE, GAP_WORK_SHARE, GAP_WORK_TURNS = 0.1, 0.3, 3
UNPROVED_SHARE = 0.3  # prices move only if that promises more than this share of the regions' own gaps

# --- Neighbourhoods (decompose/neighbourhoods.py)

FIRST_FREED, LEAST_FREED = 20, 4  # areas
FREED_GROWTH, FREED_SHRINKAGE = 1.05, 0.95  # after a search that ended, and one that did not
NEIGHBOURHOOD_WORK = SECOND // 100
NEIGHBOURHOOD_GAP_SHARE = 0.01  # of the whole gap, at which its search ends
REDUCED_COST_FLOOR = 0.02  # this share of the gap is added to each area's, so that ties are drawn at random
WINDOW_CHANCE, WINDOW_FAVOUR = 0.7, 0.03  # of preferring the areas that build in a few periods, and by what factor
REPAIR_PENALTY = 30  # missing a hard row costs this many times its price and the largest area's share in it

# --- A tree (decompose/tree.py)

NEAR_PATHS = 1500  # it starts with about this many paths beside the shortest
NODE_NUMBERS = 20_000_000  # and keeps at most this many numbers for its nodes
ROUNDED_AREAS = 250  # the first rounding moves this many of the largest areas, and as many others; later ones more
WORK_PER_ROUNDING = 3  # one part in this many goes into rounding
# While rounding, missing a hard row costs this many times its price, plus a share of that and of the largest area.
ROUNDING_PENALTY, DIVE_PENALTY_SHARE, EXCHANGE_PENALTY_SHARE = 1.3, 5.0, 0.02
PRIORITY_FLOOR, PRIORITY_POWER = 0.01, 25  # how sharply the rival rule for branching favours the dearest periods

# --- A node (kernel/branching.py). Rises of the bound are shares of the largest area's size.

NODE_ROUNDS = 60  # of column generation
IDLE_ROUNDS = 2  # or this many that find no column
FIRST_REDUCED_COST = 0.1  # the first leaves out the columns above this share of their area's size
FIRST_RISE = 0.05  # the prices move until the bound has risen by this much, and are then checked
GOOD_RISE, RISE_GROWTH = 0.3, 4  # if this share of the rise proves true, the next is so many times larger
OVERSHOOT, LEAST_OVERSHOOT = 0.3, 1e-6  # past the cutoff, as a share of the way there
NEGLIGIBLE_RISE = 1e-7
# A node is solved when its program and its bound agree to these shares of the gap allowed, or of its own rise.
NODE_GAP_SHARE, NODE_RISE_SHARE = 0.05, 0.02
PERIOD_PRIOR = 0.3  # in a period's pseudocost, that of all periods counts as this many branches on the largest area
AREA_PRIOR = 0.1  # and in an area's, the period's counts as this many of its own
LEAST_EXPECTED_RISE = 1e-6

# --- Rounding (kernel/rounding.py)

WHOLE_WEIGHT = 1 - 1e-7
DIVE_CANDIDATES = 3  # columns tried for each fractional block
EXCHANGE_STEPS = 200
EXCHANGE_STEP_SIZE = 1_000_000  # pairs are tried among as many first moves as keep a step to this many numbers,
LEAST_LEADERS = 3  # and at least these
LEAST_RELATIVE_GAIN, LEAST_GAIN = 1e-9, 1e-10  # of a move: shares of the penalties, and of the largest block
EXCHANGE_PENALTY_GROWTH, MAX_EXCHANGE_PENALTY = 3, 1e6

# --- The simplex and the shortest paths (kernel/simplex.py, columns.py, paths.py)

BASE_PIVOTS, PIVOTS_PER_ROW = 50, 20  # the most in one call
PERTURBATION = 1e-8  # each cost is raised by up to this share of its area's size, so that like areas do not tie
TIE = 1e-11  # columns tie within this share of their block's size
WEIGHT_TOLERANCE, ROW_TOLERANCE = 1e-9, 1e-12
LEAST_FIRST_PIVOT, LEAST_PIVOT = 1e-7, 1e-11
ROUNDING_ERROR = 1e-14
CHUNK = 512  # the areas whose paths are found at once, so that they stay in the processor's cache
