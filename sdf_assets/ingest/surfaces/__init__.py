"""Volatility surfaces, and the forwards and rates that they need. They leave the reader as option quotes.

recognition  which tables are surfaces, and which hold carry: forwards, rates or dividend yields
tables       the values of one such table
carry        each point's forward and rate, from the carry that is known
neighbours   the carry in the files beside a surface
gathering    all that one file holds, checked and priced
"""
