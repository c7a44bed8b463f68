"""What the forms call the metadata fields, for a public page."""

from drafting import configure

OTHER_FORMS = """
[definitions.another]
sections = ["a-thesis", "scans"]

[sections.a-thesis]
type = "submission-form"

[sections.scans]
type = "upload"
uploads = "scans"

[uploads.scans]
form = "a-scan"

[forms.a-thesis]
fields = [
    { metadata = "dc.subject", label = "Topics" },
    { metadata = "dc.contributor.advisor", label = "Supervisor" },
]

[forms.a-scan]
fields = [
    { metadata = "dc.description", label = "Caption" },
    { metadata = "dc.format.extent", label = "Pages" },
]
"""


def test_a_visitor_gets_the_labels_of_all_forms_and_the_default_ones_win(deploy):
    site = deploy()
    configure(site, OTHER_FORMS)

    labels = site.anonymous().read("/config/labels")

    item, file = labels["item"], labels["file"]
    assert (item["dc.subject"], item["dc.contributor.advisor"]) == ("Keywords", "Supervisor")
    assert (file["dc.description"], file["dc.format.extent"]) == ("Description", "Pages")
    assert "dc.format.extent" not in item
    assert "Identifiers" not in item.values()
