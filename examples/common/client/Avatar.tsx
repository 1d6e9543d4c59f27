import type { CSSProperties } from 'react'

/** A style that sets `--hue`, from which the style sheets make a person's colours. */
export const tint = (hue: number) => ({ '--hue': hue }) as CSSProperties

const hueOf = (name: string) =>
  [...name].reduce((sum, letter) => (sum * 31 + letter.codePointAt(0)!) % 360, 0)

export function Avatar({ name, hue = hueOf(name) }: { name: string; hue?: number }) {
  return (
    <span className="avatar" style={tint(hue)} aria-hidden>
      {name.split(' ').map(([initial]) => initial?.toUpperCase())}
    </span>
  )
}
