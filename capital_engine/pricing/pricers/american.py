from capital_engine.pricing.pricers.black import Black


class American(Black):
    name = "american"
