V={}
def P(n,d): return V.get(n,d)
