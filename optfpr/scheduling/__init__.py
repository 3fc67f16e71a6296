"""The stage that says what to make next, from the stock on hand.

A product's future output is counted in packs, and a lot is a range of that count. First in, first out, each unit then
has a time at which it is needed. So a lot has a latest start, an earliest start and a cost that depend on no other lot,
and a machine's sequence of lots can be timed in two passes. The search is over the ranges, the machines and the order.

Calendar time is in seconds since the start. Working time is in the seconds that one machine has worked since then.
"""
