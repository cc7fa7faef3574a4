"""A user's topology: a plain class of theirs, checked and presented as a `Topology`.

keys        its constructor's arguments, as keys of [balancer]
members     reads its members, and explains what is wrong with them
ports       its channels, in the terms that controllers and the bound read
regulator   its duty-ratio laws, as inner loops
topology    puts these together
"""
