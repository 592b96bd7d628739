import math
import numpy as np
from pgmpy_lingam._regression.stepwise import *
def sparse_penalty(n,p): return math.log(n)+math.log(p)
def bic_edges(sample,order,candidates,required,team,progress,penalty=None):
    p=sample.n_variables; par=np.zeros((p,p),bool)
    select_each(0,p,np.arange(p),sample.corr,sample.n_rows,penalty or sparse_penalty(sample.n_rows,p),candidates.T.copy(),required.T.copy(),par,Regression.empty(p))
    return par.T
