from journal.events import Event
from market.rules.parameters import Parameters


class ParametersPosted(Event):
    parameters: Parameters

    @property
    def stream(self) -> str:
        return f"parameters/{self.parameters.delivery_year}"
