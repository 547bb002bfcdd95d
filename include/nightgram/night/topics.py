"""Giving tonight's new documents their topics."""

from nightgram.night.night import Night
from nightgram.night.records import write_once
from nightgram.night.rosters import Rosters
from nightgram.topics.identifier import Identifier
from nightgram.topics.tree import Tree


def find_topics(night: Night) -> None:
    """Reads the window, the seal's topics, last night's and the rosters. Writes tonight's tree and identifier."""
    storage, plan, seal = night.storage, night.plan, night.seal
    if storage.exists(plan.outputs["topics"]):
        return
    tree = seal.tree
    if night.settings.topics.enabled:
        from nightgram.topics.assigning import assign_topics
        from nightgram.topics.extending import extend_identifier, teach_names
        from nightgram.topics.features import Bags

        collection, training, carried = night.collection, night.window.training, (seal.tree, seal.identifier)
        if "topics" in plan.carried:
            tree_file, identifier_file = (
                storage.local(plan.carried[name]) for name in ("topics", "identifier")
            )
            carried = Tree.load(tree_file), Identifier.load(identifier_file)
        bags = Bags.of(collection, training, night.brought.banned(collection.words))
        tree = assign_topics(
            collection, training, night.window.recent, bags, seal.tree, carried, night.settings.topics
        )
        told = {
            *seal.identifier.topics,
            *(tree.nodes.keys() - seal.tree.nodes.keys() - set(tree.parents.values())),
        }
        members = {
            topic: training.searchsorted(collection.find(keys))
            for topic, keys in tree.added_since(seal.tree).items()
            if topic in told
        }
        sizes = {topic: size.bag for topic, size in seal.topics.sizes.items()}
        identifier = extend_identifier(seal.identifier, bags, members, sizes, seal.topics.sample.bag)
        names = Rosters(night).names_by_topic()
        inherited = {
            topic: set().union(*(names[each] for each in tree.lineage(topic))) for topic in identifier.topics
        }
        identifier = teach_names(identifier, inherited)
        write_once(storage, plan.outputs["identifier"], identifier.save)
    write_once(storage, plan.outputs["topics"], tree.save)
