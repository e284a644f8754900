//! What the HTML and XHTML methods know about the HTML vocabulary. Names are given in lower case.

pub(crate) const XHTML_NAMESPACE: &str = "http://www.w3.org/1999/xhtml";

/// Whether HTML5 wants elements in this namespace written without a prefix.
pub(crate) fn is_unprefixed_namespace(uri: &str) -> bool {
    matches!(
        uri,
        XHTML_NAMESPACE | "http://www.w3.org/2000/svg" | "http://www.w3.org/1998/Math/MathML"
    )
}

fn listed(list: &str, name: &str) -> bool {
    list.split(' ').any(|entry| entry == name)
}

/// Whether the element never has content.
pub(crate) fn is_void(name: &str, html5: bool) -> bool {
    listed("area base br col embed hr img input link meta param", name)
        || listed(
            if html5 {
                "keygen source track wbr"
            } else {
                "basefont frame isindex"
            },
            name,
        )
}

/// Whether a browser ignores whitespace next to the element. Unknown elements count as inline.
pub(crate) fn is_block(name: &str) -> bool {
    listed(
        "address article aside base blockquote body caption center col colgroup dd details dialog dir div dl dt \
         fieldset figcaption figure footer form frame frameset h1 h2 h3 h4 h5 h6 head header hgroup hr html isindex \
         legend li main menu nav noframes ol optgroup option p param pre section source style summary table tbody \
         td tfoot th thead title tr track ul",
        name,
    )
}

/// Whether HTML5 defines the element.
pub(crate) fn is_known(name: &str) -> bool {
    is_block(name)
        || is_void(name, true)
        || listed(
            "a abbr audio b bdi bdo button canvas cite code data datalist del dfn em i iframe ins kbd label map mark \
             meter noscript object output progress q rb rp rt rtc ruby s samp script select small span strong sub sup \
             template textarea time u var video",
            name,
        )
}

/// Whether whitespace inside the element is significant.
pub(crate) fn is_formatted(name: &str) -> bool {
    listed("pre script style title textarea", name)
}

/// Whether the attribute is written as its name alone when its value repeats its name.
pub(crate) fn is_boolean_attribute(name: &str) -> bool {
    listed(
        "async autofocus autoplay checked compact controls declare default defer disabled formnovalidate hidden ismap \
         itemscope loop multiple muted nohref noresize noshade novalidate nowrap open readonly required reversed \
         scoped seamless selected typemustmatch",
        name,
    )
}

/// Whether the attribute holds a URI (appendix D of the serialization specification).
pub(crate) fn is_uri_attribute(element: &str, attribute: &str) -> bool {
    let elements = match attribute {
        "action" => "form",
        "archive" | "classid" | "data" => "object",
        "background" => "body",
        "cite" => "blockquote del ins q",
        "codebase" => "applet object",
        "datasrc" => "button div input object select span table textarea",
        "for" => "script",
        "formaction" => "button input",
        "href" => "a area base link",
        "icon" => "command",
        "longdesc" => "frame iframe img",
        "manifest" => "html",
        "name" => "a",
        "poster" => "video",
        "profile" => "head",
        "src" => "audio embed frame iframe img input script source track video",
        "usemap" => "img input object",
        "value" => "input",
        _ => return false,
    };
    listed(elements, element)
}
