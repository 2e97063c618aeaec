"""The live page: a loop that drives or watches a car, and a server that shows it.

They run in two processes. In one, a server thread that lost the processor while it held the
interpreter would stop the loop too, for tenths of a second on a busy computer.

    Loop ── updates, answers ──► Channel ──► Relay ──► Feed ──► Server ──► page
         ◄───── orders ───────           ◄──       ◄── commands ──
"""
