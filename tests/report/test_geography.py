from malha_core.report.toolkit import geography


def test_a_name_avoids_a_line_that_passes_between_its_own_points():
    frame, place = geography.Frame(0j, 800, 800, 1.0), 400 + 400j
    line = list(geography.traced([430 + 100j, 430 + 700j, None]))
    assert geography.place_labels([("Paulínia", place)], [place], frame) == {"Paulínia": "right"}
    assert geography.place_labels([("Paulínia", place)], [place], frame, line) == {"Paulínia": "left"}
