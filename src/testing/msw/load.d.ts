// `#msw` in package.json. msw is an optional peer, and only `mockSocketServer` may fail without it.
// That takes other code in each module system, so these files are shipped as they are.
import type * as msw from 'msw'

/** Throws what loading msw threw. */
export function loadMsw(): typeof msw
