def bond_option(terms, as_of):
    raise NotImplementedError
