"""The delivery policies. To add one, write a file like its neighbours and list it here."""

from optfpr.cycle.policies import after_rework, continuous, early_shipment

POLICIES = {
    policy.name: policy
    for policy in (
        early_shipment.POLICY,
        after_rework.POLICY,
        continuous.POLICY,
    )
}
