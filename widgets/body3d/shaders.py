"""GLSL 1.20 programs. Colours leave them with premultiplied alpha, as Qt paints them."""

_PLACE = """
uniform mat4 u_clip;
uniform mat4 u_turn;
attribute vec3 a_position;
attribute vec3 a_normal;
varying vec3 v_normal;

void place() {
    gl_Position = u_clip * vec4(a_position, 1.0);
    v_normal = (u_turn * vec4(a_normal, 0.0)).xyz;
}
"""

_LIGHTS = """
varying vec3 v_normal;
const vec3 KEY = vec3(-0.42, 0.62, 0.66);
const vec3 FILL = vec3(0.75, -0.10, 0.65);
const vec3 HALFWAY = vec3(-0.23, 0.34, 0.912);

float gloss(vec3 normal) {
    float shine = max(dot(normal, HALFWAY), 0.0);
    shine *= shine; shine *= shine; shine *= shine; shine *= shine;
    return shine * shine;
}
"""

TISSUE = (
    _PLACE
    + """
attribute vec2 a_finish;
varying vec2 v_finish;

void main() {
    place();
    v_finish = a_finish;
}
""",
    _LIGHTS
    + """
uniform vec3 u_shadow;
uniform vec3 u_light;
uniform vec3 u_rim;
uniform vec3 u_behind;
uniform vec2 u_density;  // Seen face on, and at a grazing angle.
uniform float u_gloss;
uniform float u_inside;
varying vec2 v_finish;  // Opacity and exposure.

void main() {
    // The inside, seen through a cut end, is lit evenly.
    vec3 normal = gl_FrontFacing ? normalize(v_normal) : vec3(0.3, -0.3, 0.9);
    float key = 0.25 + 0.75 * dot(normal, KEY);
    float lit = 0.86 * max(key, 0.0) * key + 0.2 * max(dot(normal, FILL), 0.0);
    lit *= 0.25 + 0.75 * v_finish.y;
    float grazing = 1.0 - clamp(normal.z, 0.0, 1.0);
    grazing *= grazing;
    vec3 colour = mix(u_shadow, u_light, lit) + u_gloss * gloss(normal) * v_finish.y;
    colour = mix(colour, u_rim, grazing * sqrt(grazing));
    colour = mix(u_behind, colour, mix(u_density.x, u_density.y, grazing));
    gl_FragColor = vec4(min(colour, 1.0), 1.0) * v_finish.x * (gl_FrontFacing ? 1.0 : u_inside);
}
""",
)

# An image on the heart. It is lit gently, so that its colours can still be read off the bar.
TINTED = (
    _PLACE
    + """
attribute vec4 a_tint;
varying vec4 v_tint;

void main() {
    place();
    v_tint = a_tint;
}
""",
    _LIGHTS
    + """
varying vec4 v_tint;

void main() {
    vec3 normal = normalize(gl_FrontFacing ? v_normal : -v_normal);
    float lit = 0.72 + 0.28 * dot(normal, KEY);
    gl_FragColor = vec4(min(v_tint.rgb * lit + 0.08 * gloss(normal), 1.0), 1.0) * v_tint.a;
}
""",
)

GLASS = (
    _PLACE
    + """
attribute float a_reach;
varying float v_reach;

void main() {
    place();
    v_reach = a_reach;
}
""",
    _LIGHTS
    + """
uniform vec3 u_colour;
uniform vec3 u_density;  // Seen face on, at a grazing angle, and on the rim.
uniform float u_line;
varying float v_reach;

void main() {
    float grazing = 1.0 - abs(normalize(v_normal).z);
    float inset = (1.0 - v_reach) / max(length(vec2(dFdx(v_reach), dFdy(v_reach))), 1e-6);
    float alpha = mix(u_density.x, u_density.y, grazing * grazing * grazing);
    alpha = mix(u_density.z, alpha, smoothstep(0.6 * u_line, 1.4 * u_line, inset));
    gl_FragColor = vec4(u_colour, 1.0) * alpha;
}
""",
)

# The field is drawn without supersampling, so it softens its own rim and silhouette.
FIELD = (
    _PLACE
    + """
attribute vec3 a_map;
varying vec3 v_map;

void main() {
    place();
    v_map = a_map;
}
""",
    _LIGHTS
    + """
uniform sampler2D u_field;
uniform float u_curved;
varying vec3 v_map;  // Texture coordinates and reach.

void main() {
    vec4 colour = texture2D(u_field, v_map.xy);
    float edge = min((1.0 - v_map.z) / max(fwidth(v_map.z), 1e-6), 1.0);
    edge *= mix(1.0, clamp(v_normal.z * 7.0, 0.0, 1.0), u_curved);
    float lit = 1.0 - u_curved * 0.16 * (1.0 - dot(v_normal, KEY));
    gl_FragColor = vec4(colour.rgb * lit, colour.a) * edge;
}
""",
)

# Rings, crosses and arrows are cut out of squares on the shell by their distance functions.
RING = 0
CROSS = 1
ARROW = 2
GLYPH = (
    _PLACE
    + """
attribute vec2 a_corner;
varying vec2 v_corner;

void main() {
    place();
    v_corner = a_corner;
}
""",
    """
uniform vec4 u_colour;
uniform vec4 u_halo;
uniform float u_shape;
uniform float u_curved;
uniform float u_line;
varying vec3 v_normal;
varying vec2 v_corner;

void main() {
    vec2 p = vec2(v_corner.x, abs(v_corner.y));
    float pixel = 0.7 * length(vec4(dFdx(v_corner), dFdy(v_corner)));
    float outside;
    if (u_shape < 0.5) {
        outside = abs(length(p) - 0.62) - 0.5 * u_line * pixel;
    } else if (u_shape < 1.5) {
        vec2 arm = 0.7071 * vec2(abs(p.x) + p.y, abs(abs(p.x) - p.y));
        outside = max(arm.x - 0.8, arm.y - 0.17);
    } else {
        float shaft = max(abs(p.x + 0.25) - 0.5, p.y - 0.075);
        float head = max(0.15 - p.x, 0.43 * (p.x - 0.8) + 0.9 * p.y);
        outside = min(shaft, head);
    }
    float fill = u_colour.a * clamp(0.5 - outside / pixel, 0.0, 1.0);
    float halo = u_halo.a * clamp(0.5 + u_line - outside / pixel, 0.0, 1.0) * (1.0 - fill);
    float facing = mix(1.0, smoothstep(0.05, 0.35, v_normal.z), u_curved);
    gl_FragColor = (vec4(u_colour.rgb, 1.0) * fill + vec4(u_halo.rgb, 1.0) * halo) * facing;
}
""",
)
