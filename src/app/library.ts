// The files on this device, which several cards show and change.
import { useCallback, useEffect, useState } from 'preact/hooks';
import type { Files, Kept, Usage } from 'voile';

export interface Library {
  kept: Kept[];
  usage?: Usage;
  refresh: () => void;
}

export function useLibrary(files: Files): Library {
  const [state, setState] = useState<Omit<Library, 'refresh'>>({ kept: [] });
  const refresh = useCallback(() => {
    // A peer that has stopped says so in the header.
    Promise.all([files.kept(), files.usage()]).then(
      ([kept, usage]) => setState({ kept, usage }),
      () => {},
    );
  }, [files]);
  useEffect(refresh, [refresh]);
  return { ...state, refresh };
}
