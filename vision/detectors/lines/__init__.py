"""Finds cracks as lines that are new since a reference frame.

`detector` takes each look through these modules in turn:

    frames      which frames of the burst show the cracks best
    evidence    the chance of a new line in each cell, by the network
    old_cracks  the lines that the reference has already
    debris      the fibres of earlier looks, set aside
    pieces      unbranched pieces of line
    linking     the pieces, linked across faint stretches and rims
    judge       which lines are cracks, by their `shapes`, `growth` and opening
    known       each crack's tips, held against its earlier looks
    doubts      what else could be crack, and so forbids "intact"
"""
