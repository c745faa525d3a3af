"""One antenna written in each pattern format: a short dipole along x, which may lie off the origin."""

import numpy as np


def dipole(theta_deg, phi_deg, x=0.0):
    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    delay = np.exp(2j * np.pi * x * np.sin(theta) * np.cos(phi))
    return complex(np.cos(theta) * np.cos(phi) * delay), complex(-np.sin(phi) * delay)


def _db(field):
    return 20 * np.log10(max(abs(field), 1e-10))


def _each(theta, phi, x):
    return [(t, p, *dipole(t, p, x)) for t in np.linspace(*theta) for p in np.linspace(*phi)]


def ffd(theta=(0, 180, 37), phi=(-180, 180, 73), x=0.0):
    rows = [f"{a.real:e} {a.imag:e} {b.real:e} {b.imag:e}" for _, _, a, b in _each(theta, phi, x)]
    heading = [" ".join(map(str, theta)), " ".join(map(str, phi)), "Frequencies 2", "Frequency 1e9"]
    return "\n".join([*heading, *["1 0 0 0"] * len(rows), "Frequency 2.4e+09", *rows, ""])


def cst(theta=(0, 180, 37), phi=(0, 355, 72), x=0.0, unit="dBi"):
    size = {"dBi": _db, "V/m": abs, "": lambda field: abs(field) ** 2}[unit]
    heading = (
        f"Theta [deg.]  Phi   [deg.]  Abs(Dir.)[{unit:6}]  Abs(Theta)[{unit:6}]  Phase(Theta)[deg.]  "
        f"Abs(Phi  )[{unit:6}]  Phase(Phi  )[deg.]  Ax.Ratio[dB    ]"
    )
    rows = [
        f"{t:.3f} {p:.3f} 0 {size(a):e} {np.angle(a, True):.3f} {size(b):e} {np.angle(b, True):.3f} 40"
        for t, p, a, b in _each(theta, phi, x)
    ]
    return "\n".join([heading, "-" * 40, *rows[::-1], ""])


def nec(theta=(0, 180, 37), phi=(0, 360, 73), x=0.0):
    rows = [
        f"{t:8.2f}{p:8.2f} -999.99-999.99 2.10 0.0000 0.00 {'LINEAR' * (abs(a) > 0.1)} "
        f"{abs(a):.4E} {np.angle(a, True):.2f} {abs(b):.4E} {np.angle(b, True):.2f}"
        for t, p, a, b in _each(theta, phi, x)
    ]
    heading = ["FREQUENCY : 2.4000E+03 MHz", "---- RADIATION PATTERNS ----", "", "THETA PHI", "DEGREES"]
    return "\n".join([*heading, *rows, "", "TOTAL RUN TIME: 0 msec"])


def hfss_fields(theta=(-180, 180, 73), phi=(0, 175, 36), x=0.0):
    heading = (
        '"Phi [deg]","Freq [GHz]","Theta [deg]","re(rETheta) [mV]","im(rETheta) [mV]",'
        '"mag(rEPhi) [V]","ang_deg(rEPhi) [deg]"'
    )
    rows = [
        f"{p},2.4,{t},{a.real * 1e3:f},{a.imag * 1e3:f},{abs(b):f},{np.angle(b, True):f}"
        for t, p, a, b in _each(theta, phi, x)
    ]
    return "\n".join([heading, *rows])


def hfss_gain(theta=(-180, 180, 73), phi=(0, 90, 2)):
    rows = [f"2.4,{p},{t},{_db(np.hypot(abs(a), abs(b))) + 1.76:f}" for t, p, a, b in _each(theta, phi, 0)]
    return "\n".join(['"Freq [GHz]","Phi [deg]","Theta [deg]","dB(GainTotal) []"', *rows])


def hfss_wide(theta=(-180, 180, 73)):
    traces = [f"\"GainTotal [] - Freq='2.4GHz' Phi='{phi}deg'\"" for phi in (90, 0)]
    rows = [f"{t},1.5,{1.5 * np.cos(np.radians(t)) ** 2:f}" for t in np.linspace(*theta)]
    return "\n".join([",".join(['"Theta [deg]"', *traces]), *rows])


def plain_cut(theta=(-90, 90, 37)):
    rows = [f"{t};{_db(np.cos(np.radians(t))):f}".replace(".", ",") for t in np.linspace(*theta)]
    return "\n".join(["Range 2, element 1", "Angle (°);Gain (dBi)", *rows])


def msi(step=1):
    angles = range(0, 360, step)
    horizontal = [f"{angle} {-_db(np.cos(np.radians(angle))):.4f}" for angle in angles]
    heading = ["demo", "FREQUENCY 2.45 GHz", "GAIN 1.76 dBi", f"HORIZONTAL {len(angles)}"]
    return "\n".join([*heading, *horizontal, "VERTICAL", *(f"{angle} 0" for angle in angles)])


def _re_and_im(theta, phi, x, angles):
    return [
        f"{angles.format(theta=t, phi=p)} {a.real:e} {a.imag:e} {b.real:e} {b.imag:e}"
        for t, p, a, b in _each(theta, phi, x)
    ]


def ffs(theta=(0, 180, 37), phi=(0, 360, 73), x=0.0):
    heading = (
        "// CST Farfield Source File\n\n// Version:\n3.0\n\n// Data Type\nFarfield\n\n// #Frequencies\n1\n\n"
        "// Position\n0 0 0\n\n// zAxis\n0 0 1\n\n// xAxis\n1 0 0\n\n"
        "// Radiated/Accepted/Stimulated Power , Frequency\n0.4\n0.45\n0.5\n2.4e+09\n\n"
        f"// >> Total #phi samples, total #theta samples\n{phi[2]} {theta[2]}\n\n"
        "// >> Phi, Theta, Re(E_Theta), Im(E_Theta), Re(E_Phi), Im(E_Phi):"
    )
    return "\n".join([heading, *_re_and_im(theta, phi, x, "{phi} {theta}"), ""])


def ffe(theta=(0, 180, 37), phi=(0, 360, 73), x=0.0):
    heading = (
        "##File Type: Far Field\n##File Format: 8\n** note\n\n#Request Name: sphere\n#Frequency: 2.4E+009\n"
        f"#Coordinate System: Spherical\n#No. of Theta Samples: {theta[2]}\n#No. of Phi Samples: {phi[2]}\n"
        '#No. of Header Lines: 1\n# "Theta" "Phi" "Re(Etheta)" "Im(Etheta)" "Re(Ephi)" "Im(Ephi)"'
    )
    return "\n".join([heading, *_re_and_im(theta, phi, x, "{theta} {phi}"), ""])


def ant():
    horizontal = [f"{_db(np.cos(np.radians(angle))):.4f}" for angle in range(360)]
    return "\n".join([*horizontal, *["0"] * 360, ""])
