import { isTooLarge } from '../../protocol/limits'
import type { ExtensionLink, FrameLink } from '../types'

/** Apart from the link, so that an app without extensions does not ship it. */
export const toExtensionLink = ({ limits, push, isBackedUp }: FrameLink): ExtensionLink => ({
  limits,
  isBackedUp,
  send(name, json) {
    const frame = `["ext",${JSON.stringify(name)},${json}]`
    const fits = !isTooLarge(frame, limits.maxPayload - 2)
    if (fits) push({ frame })
    return fits
  },
})
