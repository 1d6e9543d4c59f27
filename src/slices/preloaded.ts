import type { UnknownAction } from '@reduxjs/toolkit'

/**
 * Whether this is the action with which Redux or its DevTools create the state. A slice that
 * describes something live ignores what was preloaded: that was true of another page or process.
 */
export const isInit = ({ type }: UnknownAction): boolean =>
  type[0] === '@' && /^@@(redux\/)?INIT/.test(type)
