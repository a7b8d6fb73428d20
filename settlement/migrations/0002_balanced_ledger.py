"""An entry goes in after its postings, and only if they add up to zero. From then on they are fixed.

The postings' deferred foreign key refuses a commit that leaves them without their entry.
"""

from django.db import migrations
from django.db.backends.base.schema import BaseDatabaseSchemaEditor

UNBALANCED = "a ledger entry must balance"
FIXED = "a ledger entry is never changed; post a correction"


def _function(name: str, condition: str, message: str) -> str:
    # The lock keeps two transactions from each writing half of a change. EXECUTE plans for today's table.
    return f"""CREATE FUNCTION {name}() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE broken boolean;
    BEGIN
        PERFORM pg_advisory_xact_lock(1279607879);
        EXECUTE 'SELECT {condition}' INTO broken;
        IF broken THEN
            RAISE EXCEPTION '{message}' USING ERRCODE = 'integrity_constraint_violation';
        END IF;
        RETURN NULL;
    END $$"""


def _sqlite(name: str, when: str, condition: str, message: str) -> str:
    return f"CREATE TRIGGER {name} BEFORE {when} WHEN {condition} BEGIN SELECT RAISE(ABORT, '{message}'); END"


GUARDS = {
    "postgresql": [
        _function(
            "ledger_balances",
            "EXISTS (SELECT FROM changed WHERE "
            "(SELECT sum(cents) FROM settlement_posting WHERE entry_id = changed.id) <> 0)",
            UNBALANCED,
        ),
        _function(
            "ledger_entry_is_open",
            "EXISTS (SELECT FROM settlement_entry WHERE id IN (SELECT entry_id FROM changed))",
            FIXED,
        ),
        _function("ledger_refuse", "true", FIXED),
        """CREATE TRIGGER entry_balances AFTER INSERT ON settlement_entry
        REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION ledger_balances()""",
        """CREATE TRIGGER posting_not_added AFTER INSERT ON settlement_posting
        REFERENCING NEW TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION ledger_entry_is_open()""",
        """CREATE TRIGGER posting_not_removed AFTER DELETE ON settlement_posting
        REFERENCING OLD TABLE AS changed FOR EACH STATEMENT EXECUTE FUNCTION ledger_entry_is_open()""",
        """CREATE TRIGGER posting_not_changed BEFORE UPDATE OR TRUNCATE ON settlement_posting
        FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse()""",
        """CREATE TRIGGER entry_not_changed BEFORE UPDATE ON settlement_entry
        FOR EACH STATEMENT EXECUTE FUNCTION ledger_refuse()""",
    ],
    "sqlite": [
        _sqlite(
            "entry_balances",
            "INSERT ON settlement_entry",
            "(SELECT sum(cents) FROM settlement_posting WHERE entry_id = NEW.id) <> 0",
            UNBALANCED,
        ),
        # The second test is for INSERT OR REPLACE, which deletes without firing a trigger.
        _sqlite(
            "posting_not_added",
            "INSERT ON settlement_posting",
            "EXISTS (SELECT 1 FROM settlement_entry WHERE id = NEW.entry_id) "
            "OR EXISTS (SELECT 1 FROM settlement_posting WHERE id = NEW.id)",
            FIXED,
        ),
        _sqlite(
            "posting_not_removed",
            "DELETE ON settlement_posting",
            "EXISTS (SELECT 1 FROM settlement_entry WHERE id = OLD.entry_id)",
            FIXED,
        ),
        _sqlite("posting_not_changed", "UPDATE ON settlement_posting", "1", FIXED),
        _sqlite("entry_not_changed", "UPDATE ON settlement_entry", "1", FIXED),
    ],
}


def guard(apps: object, schema_editor: BaseDatabaseSchemaEditor) -> None:
    for statement in GUARDS[schema_editor.connection.vendor]:
        schema_editor.execute(statement)


class Migration(migrations.Migration):
    dependencies = [("settlement", "0001_initial")]
    operations = [migrations.RunPython(guard)]
