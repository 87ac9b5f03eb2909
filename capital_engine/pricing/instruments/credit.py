def default_swap(terms, as_of):
    raise NotImplementedError
