from capital_engine.pricing.pricers.black import Black


class BondOption(Black):
    name = "bond_option"
