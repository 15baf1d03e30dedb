"""Whether two sweeps took the same steps: python benchmarks/same_traces.py BEFORE AFTER."""

import sys

from results import open_sweep


def main(before, after):
    earlier = {(problem, solver): trace for problem, solver, trace in open_sweep(before).traces()}
    compared = differing = 0
    for problem, solver, trace in open_sweep(after).traces():
        if (old := earlier.get((problem, solver))) is not None:
            compared += 1
            if columns := [name for name in old if not old[name].equals(trace[name])]:
                differing += 1
                print(f"{problem}, {solver}: {', '.join(columns)}")
    print(f"{differing} of {compared} traces differ")
    return differing > 0 or not compared


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:3]))
