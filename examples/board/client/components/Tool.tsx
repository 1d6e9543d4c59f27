const ICONS = {
  left: 'M13 8H3m4-4L3 8l4 4',
  up: 'M8 13V3M4 7l4-4 4 4',
  down: 'M8 3v10M4 9l4 4 4-4',
  right: 'M3 8h10M9 4l4 4-4 4',
  rename: 'm3 13 .5-3L11 2.5 13.5 5 6 12.5z',
  remove: 'M3 4.5h10M6.5 2.5h3m-5 2L5 13.5h6l.5-9',
}

interface Props {
  icon: keyof typeof ICONS
  label: string
  isOff?: boolean
  onClick: () => void
}

/** For a mouse, a finger or a screen reader. The keyboard has its own keys, so Tab passes it by. */
export function Tool({ icon, label, isOff, onClick }: Props) {
  return (
    <button
      tabIndex={-1}
      aria-label={label}
      aria-disabled={isOff}
      title={label}
      onClick={(event) => {
        // The card's keys go on working after a click.
        event.currentTarget.closest('li')!.focus()
        onClick()
      }}
    >
      <svg viewBox="0 0 16 16" aria-hidden>
        <path d={ICONS[icon]} />
      </svg>
    </button>
  )
}
