from labkit.course.report.reading import web_page


def test_a_marking_page_gets_tables_and_mathml():
    page = web_page("*Why* $a<b_1$, not $\\oops<$?\n\n| $|x|$ |\n|-|\n| 1 |")
    assert "<em>Why</em>" in page and "<table>" in page and page.count("<math") == 2
    assert "<mo>&lt;</mo><msub>" in page and "<code>$\\oops&lt;$</code>" in page
