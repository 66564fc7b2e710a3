"""Reading the page in a browser."""

from pytest import approx

ODD_NAME = '=1+1,"</script><img src=x onerror=alert(1)>ü'
ODD_ID = "_2_1_1_script_img_src_x_onerror_alert_1"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


def number(text):
    return None if text == "–" else float(text.rstrip("*").replace(",", ""))


def reading(page):
    """The period that is pointed at, and each series' value."""
    rows = page.eval_on_selector_all(
        "#readout li", "rows => rows.map(r => [r.dataset.series, r.lastChild.textContent])"
    )
    return page.inner_text("#readout strong"), {series: number(text) for series, text in rows}


def bars(page, selector):
    rows = page.eval_on_selector_all(f"{selector} li", "rows => rows.map(r => [...r.children].map(c => c.textContent))")
    return {label: number(text) for label, _, text in rows}


def spot(page, share):
    """A point of the plot, at this share of its width."""
    page.locator("#chart").scroll_into_view_if_needed()
    box = page.locator(".plot-area").bounding_box()
    return box["x"] + share * box["width"], box["y"] + box["height"] / 2


def annualised(rows, *names):
    return approx({name: rows[name].mean() * 0.365 for name in names}, abs=0.051)
