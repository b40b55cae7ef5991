"""Makes up models of `tissue` from a seed. They are small, and their events are frequent."""

import random

TYPES = ["a", "b", "c"]
PHASES = ["G1", "S", "M"]
SIDE = 75


class Draft:
    """The keys, the rules, the schedule and the table of cells of one model."""

    def __init__(self, seed, with_fields, with_contacts):
        self.draw = random.Random(seed)
        self.dimensions = 2 + seed % 2
        self.step = [1, 5][seed // 2 % 2]
        self.fields = ["food", "waste"][: self.draw.randint(1, 2)] if with_fields else []
        self.with_contacts = with_contacts
        self.keys, self.rules, self.changes, self.cycles = {}, {}, {}, {}

    def chance(self, probability):
        return self.draw.random() < probability

    def maybe(self, key, *values, probability=0.5):
        if self.chance(probability):
            self.keys[key] = self.draw.choice(values)

    def per_step(self, *amounts):
        return [amount / self.step for amount in amounts]

    def add_space(self):
        boundary = self.draw.choice(["closed", "periodic", "closed" if self.fields else "open"])
        self.keys |= {
            "edition": 2,
            "run.steps": 10,
            "time.step": self.step,
            "space.dimensions": self.dimensions,
            "space.min": ",".join(["0"] * self.dimensions),
            "space.max": ",".join([str(SIDE)] * self.dimensions),
            "space.boundary": boundary,
            "column.mood": 0.5,
        }
        if boundary == "closed":
            self.maybe("space.walls", "stop", probability=0.3)
            self.maybe("space.shape", "ball", "cylinder", probability=0.3)
        self.maybe("mechanics.enabled", "false", probability=0.25)
        self.maybe("mechanics.crawling", "jump", probability=0.3)
        self.maybe("mechanics.blocked", "push", probability=0.3)
        self.maybe("time.substeps", 1, 2, probability=0.7)
        self.maybe("rules.clock", "start", probability=0.3)
        self.maybe("division.regrowth", "false", probability=0.4)
        self.maybe("output.lineage", "true")
        for name in self.fields:
            self.keys[f"field.{name}.spacing"] = 15
            self.keys[f"field.{name}.diffusion"] = self.draw.choice([30, 300])
            self.keys[f"field.{name}.initial"] = 1
            self.maybe(f"field.{name}.exchange", "voxel", probability=0.3)

    def add_division(self, name):
        key, way = f"type.{name}.", self.draw.choice(["cycle", "rate", "size", "none"])
        if way == "cycle":
            self.cycles[name] = PHASES[self.draw.randrange(3) :]
            self.keys[key + "cycle"] = ",".join(self.cycles[name])
            for phase in self.cycles[name]:
                self.keys[key + f"phase.{phase}.duration"] = self.draw.choice([3, 6]) * self.step
                self.maybe(key + f"phase.{phase}.spread", 0.3, 1)
            self.maybe(key + "start_phase", "first", probability=0.3)
        elif way == "rate":
            self.keys[key + "division"] = self.draw.choice(self.per_step(0.03, 0.2))
        elif way == "size":
            self.keys[key + "growth"] = self.draw.choice(self.per_step(15, 60))
            self.keys[key + "division_diameter"] = 9
        self.maybe(key + "divides_into", "b", "a,c", probability=0.25)
        self.maybe(key + self.draw.choice(["division_axis", "division_plane"]), "1,2,0")
        self.maybe(key + "division_spread", 0.4, probability=0.3)
        if self.dimensions == 2:
            self.maybe(key + "division_keeps", "area", probability=0.2)

    def add_type(self, name):
        key, other = f"type.{name}.", self.draw.choice([one for one in TYPES if one != name])
        self.keys[key + "diameter"] = 8
        self.add_division(name)
        self.maybe(key + "death", *self.per_step(0.02, 0.1))
        self.maybe(key + "necrosis", *self.per_step(0.05), probability=0.3)
        self.maybe(key + "dead_duration", 0.4 * self.step, 2.5 * self.step, probability=0.7)
        self.maybe(key + f"transform.{other}", *self.per_step(0.05, 0.4))
        self.maybe(key + "speed", *self.per_step(1, 4), probability=0.7)
        self.maybe(key + "persistence", self.step / 300, self.step / 2, 4 * self.step)
        self.maybe(key + "direction", "1,1,0", probability=0.25)
        self.maybe(key + "bias", 0.3)
        self.maybe(key + "damage_rate", 0.2, probability=0.3)
        self.maybe(key + "damage_repair", 0.1, probability=0.3)
        self.maybe(key + "fixed", "true", probability=0.1)
        for field in self.fields:
            self.maybe(key + f"secrete.{field}", 50)
            self.maybe(key + f"uptake.{field}", 0.3)
            self.maybe(key + f"uptake_half.{field}", 0.5, probability=0.2)
            self.maybe(key + f"taxis.{field}", -0.3, 0.4, probability=0.3)
            self.maybe(key + f"hold.{field}", 2, probability=0.1)
        if self.with_contacts:
            self.maybe(key + f"attack.{other}", *self.per_step(0.5), probability=0.4)
            self.maybe(key + f"phagocytose.{other}", *self.per_step(0.1), probability=0.25)
            self.maybe(key + "phagocytose.apoptotic", *self.per_step(0.5), probability=0.3)
            self.maybe(key + "adhesion", 0.1, 0.8, probability=0.25)

    def add_rule(self):
        name = self.draw.choice(TYPES)
        phases = self.cycles.get(name, [])
        signals = {"volume": 250, "damage": 0.5, "dead": 0.5, "necrotic": 0.5, "custom:mood": 0.5}
        signals |= {"time": 4 * self.step, "age": 2 * self.step}
        signals |= {f"phase {phase}": 0.5 for phase in phases[:1]}
        behaviours = {"apoptosis": 0.1 / self.step, "migration speed": 3 / self.step}
        behaviours |= {"cycle entry": 0.1 / self.step, "growth": 20 / self.step, "custom:mood": 1}
        behaviours |= {"migration bias": 1, "migration persistence time": 3, "damage rate": 0.3}
        behaviours |= {f"exit from {phase}": 0.4 / self.step for phase in phases[1:]}
        behaviours |= {f"transform to {one}": 0.2 / self.step for one in TYPES if one != name}
        for field in self.fields:
            signals |= {field: 1, f"{field} gradient": 0.001}
            behaviours |= {f"{field} secretion": 80, f"{field} uptake": 0.5}
        if self.with_contacts:
            signals |= {"pressure": 1, "contact with b": 1, "contact with dead cell": 1}
            signals |= {"attacking": 0.5}
        signal, behaviour = self.draw.choice(list(signals)), self.draw.choice(list(behaviours))
        way, most = ("increases", behaviours[behaviour]) if self.chance(0.7) else ("decreases", 0)
        power = self.draw.choice([1, 4, 2.5])
        curve = f"{most},{signals[signal]},{power},{int(self.chance(0.5))}"
        self.rules[f"{name},{signal},{way},{behaviour}"] = curve

    def add_change(self):
        values = {"speed": 2 / self.step, "death": 0.2 / self.step, "bias": 0.5, "diameter": 9}
        leaf, value = self.draw.choice([*values.items(), ("kill", 0.3), ("add", 5)])
        time = self.draw.choice([3, 4.5, 6.25]) * self.step
        self.changes[f"{time},type.{self.draw.choice(TYPES)}.{leaf}"] = value

    def table(self):
        own = {"migration speed": self.per_step(0, 2), "apoptosis": self.per_step(0, 0.3)}
        own |= {"fixed": [0, 1], "migration persistence time": [0, self.step]}
        own = {heading: values for heading, values in own.items() if self.chance(0.3)}
        lines = [",".join(["type", "diameter", *"xyz"[: self.dimensions], *own])]
        reach = 0.35 * SIDE if self.dimensions == 2 else 0.25 * SIDE
        for _ in range(60):
            place = [
                round(SIDE / 2 + self.draw.uniform(-reach, reach), 2)
                for _ in range(self.dimensions)
            ]
            values = [self.draw.choice(["", "", *values]) for values in own.values()]
            row = [self.draw.choice(TYPES), self.draw.choice([7, 8, 8.8]), *place, *values]
            lines.append(",".join(map(str, row)))
        return lines


def make(seed, folder, with_fields=False, with_contacts=False):
    """Writes a model's files to a folder, and gives its keys."""
    draft = Draft(seed, with_fields, with_contacts)
    draft.add_space()
    for name in TYPES:
        draft.add_type(name)
    for _ in range(draft.draw.randint(1, 8)):
        draft.add_rule()
    for _ in range(draft.draw.randrange(4)):
        draft.add_change()
    changes = [f"{change},{value}" for change, value in draft.changes.items()]
    files = {
        "input.agents": draft.table(),
        "rules.file": [f"{rule},{curve}" for rule, curve in draft.rules.items()],
        "steering.file": changes and ["time,name,value", *changes],
    }
    for key, lines in files.items():
        if lines:
            draft.keys[key] = folder / f"{key}.{seed}.csv"
            draft.keys[key].write_text("\n".join(lines) + "\n")
    return draft.keys | {"run.seed": seed}
